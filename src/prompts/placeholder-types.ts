/** Anything but `undefined` can fill a placeholder. */
export type PromptValue = NonNullable<unknown> | null

type Characters<Text extends string, Found = never> = Text extends `${infer First}${infer Rest}`
  ? Characters<Rest, Found | First>
  : Found

/** Mirrors `NAME` in `template.ts`: the two must agree on what a placeholder is. */
type NotInNames = Characters<' \t\n\r!"#$%&\'()*+,-/:;<=>?@[\\]^`{|}~\u00a0\u3000…“”‘’«»–—，：；、。'>
type Digit = Characters<'0123456789'>

type AsPath<Text extends string> = Text extends
  | ''
  | `${Digit | '.'}${string}`
  | `${string}.`
  | `${string}${NotInNames | '..'}${string}`
  ? never
  : Text

/** `Open` is what follows a `{`, up to the next `}`. Only the part after its last `{` can be a placeholder. */
type LastPath<Open extends string, After extends string, Doubled = false> = Open extends `${infer Before}{${infer Rest}`
  ? LastPath<Rest, After, Before extends '' ? true : false>
  : [Doubled, After] extends [true, `}${string}`]
    ? never
    : AsPath<Open>

/** The dotted paths of a template's placeholders; `string` if its text is not known to the compiler. */
export type Paths<Template, Found = never> = string extends Template
  ? string
  : Template extends `${string}{${infer Open}}${infer After}`
    ? Paths<After, Found | LastPath<Open, After>>
    : Found

/** The variable that a path starts from. */
export type Root<Path extends string> = Path extends `${infer First}.${string}` ? First : Path

type Below<Path extends string, Name extends string> = Path extends `${Name}.${infer Rest}` ? Rest : never

/** The second member lets an object literal have more fields than the template reads. */
type Holding<Path extends string> = [Path] extends [never]
  ? PromptValue
  : Root<Path> extends `${number}` | 'length'
    ? PromptValue
    : Values<Path> | (Values<Path> & Record<string, unknown>)

/** The values that fill these paths. */
export type Values<Path extends string> = string extends Path
  ? Record<string, unknown>
  : { [Name in Root<Path>]: Holding<Below<Path, Name>> }

/** The paths that are left once the variables `Given` are filled. */
export type Without<Path extends string, Given> = Path extends unknown
  ? Root<Path> extends Given
    ? never
    : Path
  : never
