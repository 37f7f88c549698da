import type { Call } from './call-tree.js'
import { BudgetError, UsageError } from './errors.js'
import type { Part } from './message.js'
import type { ModelRequest, Price } from './model.js'
import type { Budget } from './run.js'
import type { Task } from './task.js'
import { afterMicrotasks } from './timing.js'

/** The `maxTokens` of a call that has none, under a budget of tokens or dollars. */
const DEFAULT_CAP = 4096

/** What an image or a file is taken to cost at least, since only the provider can count it. */
const TOKENS_PER_ATTACHMENT = 5000

const MEASURES = ['calls', 'tokens', 'usd'] as const

/** `usd` is undefined when the price is unknown. */
export interface Spend {
  calls: number
  tokens: number
  usd: number | undefined
}

/** Holds a run to its budget: a model call is sent only once its worst case fits beside those that are in flight. */
export class Ledger {
  readonly #budget: Budget
  readonly #spent = { calls: 0, tokens: 0, usd: 0 }
  readonly #reserved = { calls: 0, tokens: 0, usd: 0 }
  readonly #queue = new Set<{ task: Task; worst: Spend }>()

  /** `calls` are those that the journal has already. */
  constructor(ceilings: Budget, calls: Call[]) {
    const budget: Budget = Object.fromEntries(Object.entries(ceilings).filter(([, most]) => most !== Infinity))
    this.#budget = budget
    for (const call of calls) {
      if (call.span.kind !== 'model' || call.details?.reused !== undefined) continue
      const spend = spendOf(call)
      if (budget.usd !== undefined && spend.usd === undefined) throw unknownPrice(call.span.name)
      add(this.#spent, spend, 1)
    }
  }

  /** The request as it is to be sent. The cap is not part of the call's identity, so a new budget repeats no call. */
  cap<Request extends ModelRequest>(request: Request): Request {
    const countsTokens = this.#budget.tokens !== undefined || this.#budget.usd !== undefined
    return countsTokens ? { ...request, maxTokens: request.maxTokens ?? DEFAULT_CAP } : request
  }

  /** Begins a model call when it fits, or ends the run if it never can. */
  admit(task: Task): void {
    const { name, input, price } = task.order
    if (this.#budget.usd !== undefined && !price) task.parent.halt(unknownPrice(name))
    else this.#queue.add({ task, worst: worstCase(this.cap(input as ModelRequest), price) })
    this.#review()
  }

  /** Puts what an ended call used in place of its reservation. */
  settle(call: Call): void {
    add(this.#reserved, call.details?.reserved as Spend, -1)
    add(this.#spent, spendOf(call), 1)
    // Later, so that a failure has first cancelled the calls that it makes needless.
    if (this.#queue.size > 0) afterMicrotasks(() => this.#review())
  }

  #review(): void {
    for (const waiting of this.#queue) {
      const { task, worst } = waiting
      const over = MEASURES.find((measure) => {
        // Sums of cents are not exact in binary.
        const total = this.#spent[measure] + this.#reserved[measure] + (worst[measure] ?? 0) - 1e-12
        return total > (this.#budget[measure] ?? total)
      })
      if (over && !task.ended && this.#reserved.calls > 0) return
      this.#queue.delete(waiting)
      if (task.ended) continue
      if (over) task.parent.halt(this.#exhausted(over, worst, task.order.name))
      else this.#send(task, worst)
    }
  }

  #send(task: Task, reserved: Spend): void {
    const { order, recorder } = task
    add(this.#reserved, reserved, 1)
    order.details = { ...order.details, reserved }
    task.begin(undefined)
    // The reservation is stored first, or a process that kept crashing in mid-call could spend without end.
    if (recorder.journal) recorder.journal.commit().then(() => order.perform(task))
    else order.perform(task)
  }

  #exhausted(measure: keyof Spend, worst: Spend, model: string): BudgetError {
    const show = (amount = 0): string => (measure === 'usd' ? `$${Number(amount.toPrecision(3))}` : `${amount}`)
    const lower = measure === 'calls' ? '' : ', or set a lower `maxTokens`'
    return new BudgetError(
      `The budget of ${show(this.#budget[measure])}${measure === 'usd' ? '' : ` ${measure}`} has no room for a call to ${model}: ` +
        `${show(this.#spent[measure])} spent, and the call could take ${show(worst[measure])}. Resume with a higher budget${lower}.`,
    )
  }
}

function add(total: Record<keyof Spend, number>, spend: Spend, sign: 1 | -1): void {
  for (const measure of MEASURES) total[measure] += sign * (spend[measure] ?? 0)
}

/** A call that was cut off, or whose provider gave no counts, may have used all that it could. One that was refused used none. */
function spendOf({ span: { usage, cost, error, status }, details }: Call): Spend {
  if (usage && usage.input + usage.output > 0)
    return { calls: 1, tokens: usage.input + usage.output, usd: cost ?? details?.reserved?.usd }
  const wasRefused = status === 'failed' && (error?.status !== undefined || error?.name === 'UsageError')
  if (details?.reserved && !wasRefused) return details.reserved
  return { calls: 1, tokens: 0, usd: status === 'done' ? cost : 0 }
}

/** No tokenizer makes more than one token of a byte. */
function worstCase({ system, messages, tools, output, maxTokens = 0 }: ModelRequest, price: Price | undefined): Spend {
  let attachments = 0
  const json = JSON.stringify([system, messages, tools, output], (_, value: Part | bigint | null) => {
    if (typeof value === 'bigint') return `${value}`
    if (value?.type !== 'image' && value?.type !== 'file') return value
    attachments += Math.max(TOKENS_PER_ATTACHMENT, value.type === 'file' ? (value.data?.length ?? 0) : 0)
    return undefined
  })
  const input = new TextEncoder().encode(json).length + attachments
  const usd = price && (input * Math.max(price.input, price.cacheWrite ?? 0) + maxTokens * price.output) / 1e6
  return { calls: 1, tokens: input + maxTokens, usd }
}

function unknownPrice(model: string): UsageError {
  return new UsageError(
    `A budget in dollars needs the price of ${model}. Give the model a \`price\`, or budget in tokens.`,
  )
}
