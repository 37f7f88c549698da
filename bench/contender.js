// The process of one contender in one row. Takes a sample whenever the harness asks.
import assert from 'node:assert/strict'

// A library that ignores the mock must fail, not call a provider.
globalThis.fetch = async (url) => assert.fail(`A contender tried to fetch ${url}.`)

const [url, name] = process.argv.slice(2)
const { default: row } = await import(url)
const subject = await row.contenders[name]()

process.on('message', async () => {
  let isChecked = false
  const value = await row.measure(subject, (output) => {
    assert.deepEqual(output, row.expected)
    isChecked = true
  })
  assert(isChecked, "The row's `measure` must pass the contender's output to `check`.")
  process.send(value)
})
process.send('ready')
