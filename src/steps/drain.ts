import type { Context } from '../kernel/context-types.js'
import type { AnyStep } from '../kernel/step-types.js'

export interface Job {
  step: AnyStep
  input: unknown
  name?: string
  answer?: boolean
  done(output: unknown): void
  /** Without this, a failure ends the whole. */
  failed?: ((error: Error) => void) | undefined
}

/**
 * Runs jobs as child steps, at most `concurrency` at a time, until none is running and `next` has no more.
 * A job that waits for a person gives up its slot.
 */
export function drain(ctx: Context, concurrency: number, next: () => Job | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    let slots = Math.floor(concurrency)
    let unfinished = 0
    let stopped = false

    const stop = (error: unknown): void => {
      stopped = true
      reject(error)
    }

    const fill = (): void => {
      try {
        while (slots > 0 && !stopped) {
          const job = next()
          if (!job) break
          launch(job)
        }
        if (unfinished === 0) resolve()
      } catch (error) {
        stop(error)
      }
    }

    const launch = ({ step, input, name, answer, done, failed }: Job): void => {
      let holdsSlot = true
      const vacate = (): void => {
        if (holdsSlot) slots++
        holdsSlot = false
        fill()
      }
      slots--
      unfinished++
      const settle = (handle: () => void): void => {
        unfinished--
        try {
          handle()
          vacate()
        } catch (error) {
          stop(error)
        }
      }
      ctx.run(step, input as never, { name, answer, onWait: vacate }).then(
        (output) => settle(() => done(output)),
        (error: Error) => (failed && !ctx.signal.aborted ? settle(() => failed(error)) : stop(error)),
      )
    }

    fill()
  })
}
