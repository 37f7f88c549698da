import { readFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem, type } from 'node:os'

const COLUMNS = ['Work', 'Contender', 'Median', 'Spread (min–max)', 'Ratio', 'Target', 'Result']
const SCALES = { ms: { µs: 1e-3, ms: 1 }, bytes: { KB: 1e3, MB: 1e6 } }

/** The results as Markdown, with what they were measured on. */
export function report(results) {
  const lines = [COLUMNS, COLUMNS.map(() => '---'), ...results.flatMap(linesOf)]
  const table = lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')
  return [table, results.flatMap(notesOf).join('\n'), machine(), versions()].filter(Boolean).join('\n\n')
}

export function figure(value) {
  return value.toLocaleString('en', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 })
}

export function quantity(value, unit) {
  const scales = Object.entries(SCALES[unit])
  const [name, size] = scales.findLast(([, size]) => value >= size) ?? scales[0]
  return `${figure(value / size)} ${name}`
}

function linesOf({ row: { title, unit, targets }, samples }) {
  const series = [...samples].map(([name, taken]) => [name, taken.map(({ value }) => value)])
  const medians = Object.fromEntries(series.map(([name, values]) => [name, median(values)]))
  return series.map(([name, values], at) => {
    const range = [Math.min(...values), Math.max(...values)].map((value) => quantity(value, unit))
    const verdict = targets[name]?.(medians[name], medians, unit)
    return [
      at === 0 ? title : '',
      name,
      quantity(medians[name], unit),
      values.length > 1 ? range.join(' – ') : '',
      ...(verdict ? [verdict.ratio, verdict.target, verdict.met ? 'met' : '**missed**'] : ['', '', '']),
    ]
  })
}

function notesOf({ row, samples }) {
  return [...samples].flatMap(([name, taken]) => {
    const { note } = taken.at(-1)
    return note ? [`- ${row.title}, ${name}: ${note}`] : []
  })
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}

function machine() {
  const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`
  return `Node ${process.versions.node} on ${type()} ${process.arch}; ${hardware}.`
}

function versions() {
  const manifest = (folder) => JSON.parse(readFileSync(new URL(`${folder}/package.json`, import.meta.url), 'utf8'))
  const names = Object.keys(manifest('.').dependencies).filter((name) => name !== 'node')
  return `Versions: ${names.map((name) => `\`${name}\` ${manifest(`node_modules/${name}`).version}`).join(', ')}.`
}
