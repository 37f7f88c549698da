// The process of one contender in one row. Takes a sample whenever the harness asks.
import assert from 'node:assert/strict'

// A library that ignores the mock must fail, not call a provider.
globalThis.fetch = async (url) => assert.fail(`A contender tried to fetch ${url}.`)

const [url, name, given] = process.argv.slice(2)
const { default: row } = await import(url)
const subject = await row.contenders[name](given)

process.on('message', async () => {
  let isChecked = false
  const taken = await row.measure(subject, (output) => {
    assert.deepEqual(output, row.expected)
    isChecked = true
  })
  assert(isChecked, "The row's `measure` must pass the contender's output to `check`.")
  process.send(typeof taken === 'number' ? { value: taken } : taken)
})
process.send('ready')
