import { checkNumber, checkOptionNames } from '../kernel/check-options.js'
import type { Context } from '../kernel/context-types.js'
import { UsageError } from '../kernel/errors.js'
import { check, type Schema } from '../kernel/schema.js'
import { defineStep } from '../kernel/step.js'
import type { AnyStep, CommonOptions } from '../kernel/step-types.js'
import type { Fields } from '../kernel/value-types.js'
import type { StateShape } from './state.js'

export interface WorkflowEvent {
  type: string
  data: unknown
}

export interface HandlerOptions extends CommonOptions {
  on: string | readonly string[]
  collect?: number | 'each' | ((events: WorkflowEvent[], shared: Fields) => boolean)
  sends?: readonly string[]
  run(input: object, ctx: Context): unknown
}

/** A handler's output, once checked. */
export interface Reaction {
  send: WorkflowEvent[]
  update: Fields
}

export interface EventHandler extends Pick<HandlerOptions, 'sends'> {
  name: string
  on: readonly string[]
  step: AnyStep
  /** Gives a function that is fed one run's events, and gives those to fire with when it has enough. */
  collector(): Collector
}

export interface Collector {
  feed(event: WorkflowEvent, shared: Fields): WorkflowEvent[] | undefined
  /** How many events it has and has not fired with. */
  held(): number
}

export function toHandler(
  name: string,
  options: HandlerOptions,
  schemas: Record<string, Schema>,
  shape: StateShape,
): EventHandler {
  checkOptionNames(
    options,
    ['on', 'collect', 'sends', 'run', 'description', 'retry', 'timeout'],
    `The handler "${name}"`,
  )
  const { on: given, collect = 1, sends, run, ...common } = options
  const on = [...new Set([given].flat())]
  const kinds = Object.keys(schemas)
  const checkKind = (kind: string, allowed: readonly string[], verb: string): void => {
    if (!allowed.includes(kind))
      throw new UsageError(`"${name}" cannot ${verb} the event "${kind}". Use ${allowed.join(', ')}.`)
  }
  const sendable = kinds.filter((kind) => kind !== 'start')
  for (const kind of on)
    checkKind(
      kind,
      kinds.filter((kind) => kind !== 'done'),
      'take',
    )
  for (const kind of sends ?? []) checkKind(kind, sendable, 'send')
  if (typeof run !== 'function') throw new UsageError(`The handler "${name}" needs a \`run\` function.`)
  if (collect !== 'each' && typeof collect !== 'function') checkNumber('collect', collect, 1)

  async function react(input: unknown, ctx: Context): Promise<Reaction> {
    const { events, shared } = input as { events: WorkflowEvent[]; shared: Fields }
    const reaction = (await run({ event: events.at(-1), events, shared: shape.complete(shared) }, ctx)) ?? {}
    checkOptionNames(reaction, ['send', 'update'], `What "${name}" returns`)
    const { send = [], update } = reaction as Partial<Reaction>
    const checked: WorkflowEvent[] = []
    for (const { type, data } of [send].flat()) {
      checkKind(type, sends ?? sendable, 'send')
      checked.push({ type, data: await check(schemas[type] as Schema, data, `The event "${type}" from "${name}"`) })
    }
    return { send: checked, update: shape.check(update, `The update from "${name}"`) }
  }

  const collector = (): Collector => (collect === 'each' ? oneOfEach(on) : until(collect))
  return { name, on, sends, collector, step: defineStep({ ...common, run: react, essence: run }) }
}

function until(enough: number | ((events: WorkflowEvent[], shared: Fields) => boolean)): Collector {
  const held: WorkflowEvent[] = []
  return {
    held: () => held.length,
    feed(event, shared) {
      held.push(event)
      return (typeof enough === 'number' ? held.length >= enough : enough(held, shared)) ? held.splice(0) : undefined
    },
  }
}

/** Fires with the oldest event of each kind, in the order of `on`. The others wait for their turn. */
function oneOfEach(kinds: readonly string[]): Collector {
  const queues = kinds.map((): WorkflowEvent[] => [])
  return {
    held: () => queues.flat().length,
    feed(event) {
      queues[kinds.indexOf(event.type)]?.push(event)
      return queues.every((queue) => queue.length > 0)
        ? queues.map((queue) => queue.shift() as WorkflowEvent)
        : undefined
    },
  }
}
