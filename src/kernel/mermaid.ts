import type { AnyStep } from './step-types.js'

/** Draws a step as a flowchart, with each composite inside it as a box around its own parts. */
export function drawMermaid(root: AnyStep): string {
  const lines = ['flowchart TD']
  let count = 0

  const drawParts = ({ definition: { diagram } }: AnyStep, indent: string): void => {
    const ids = new Map(Object.entries(diagram?.steps ?? {}).map(([name, part]) => [name, draw(name, part, indent)]))
    for (const { from, to, label } of diagram?.edges ?? []) {
      // An end that is not a step is an input, an event, or a graph's start or end.
      for (const name of [from, to]) {
        if (ids.has(name)) continue
        ids.set(name, `n${count++}`)
        lines.push(`${indent}${ids.get(name)}([${quote(name)}])`)
      }
      const arrow = label === undefined ? '-->' : `-.->${label && `|${quote(label)}|`}`
      lines.push(`${indent}${ids.get(from)} ${arrow} ${ids.get(to)}`)
    }
  }

  const draw = (name: string, step: AnyStep, indent: string): string => {
    const id = `n${count++}`
    const { diagram, kind } = step.definition
    if (diagram) {
      lines.push(`${indent}subgraph ${id} [${quote(name === kind ? name : `${name} (${kind})`)}]`)
      drawParts(step, `${indent}  `)
      lines.push(`${indent}end`)
    } else lines.push(`${indent}${id}[${quote(name)}]`)
    return id
  }

  if (root.definition.diagram && root.definition.kind !== 'map') drawParts(root, '  ')
  else draw(root.name, root, '  ')
  return lines.join('\n')
}

/** Names stay text: whatever Mermaid could read as syntax or markup becomes a character code. */
function quote(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} _.,()=-]/gu, (character) => `#${character.codePointAt(0)};`) || ' '}"`
}
