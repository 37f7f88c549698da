import type { Dirent } from 'node:fs'
import { readdir, readFile, stat } from 'node:fs/promises'
import { extname, join } from 'node:path'
import { checkOptionNames } from '../kernel/check-options.js'
import type { Document } from '../kernel/document.js'
import { PlainflowError, UsageError } from '../kernel/errors.js'
import { checkString } from './check.js'
import { decodeText, tidy } from './decode.js'

/** Options of `loadFile` and `loadFolder`. */
export interface LoadOptions {
  /** The encoding of files that have no byte-order mark, such as `'windows-1251'`. By default it is detected. */
  encoding?: string
}

/** What `loadFolder` found. */
export interface LoadedFolder {
  documents: Document[]
  /** What could not be loaded, and why. Hidden entries and `node_modules` are not listed. */
  skipped: { path: string; reason: string }[]
}

const MAX_MEGABYTES = 50
const TEXT_EXTENSIONS = ['.txt', '.text', '.md', '.markdown', '.mdx', '.rst']
const PDF_OR_OFFICE = /^\.(pdf|rtf|epub|docx?|xlsx?|pptx?|od[tsp])$/
const SYSTEM_REASONS: Record<string, string> = {
  ENOENT: 'It does not exist, or is a link to something that does not. Check the path.',
  ENOTDIR: 'It is not a folder, or part of its path is not. Check the path; loadFile loads a single file.',
  EACCES: 'Permission to read it was denied. Check its permissions.',
  ELOOP: 'It is a link that leads back to itself. Remove the link.',
}

/** Loads a text or Markdown file as one document, whose `id` and `metadata.source` are `path`. */
export async function loadFile(path: string, options: LoadOptions = {}): Promise<Document[]> {
  checkArguments('loadFile', path, options)
  return read(path, options).catch((cause: unknown) => cannotLoad(path, cause))
}

/** Loads the text and Markdown files in and below a folder, in order of name. A bad file is skipped, with a reason. */
export async function loadFolder(path: string, options: LoadOptions = {}): Promise<LoadedFolder> {
  checkArguments('loadFolder', path, options)
  const found: LoadedFolder = { documents: [], skipped: [] }

  async function visitFolder(folder: string): Promise<void> {
    const entries = await readdir(folder, { withFileTypes: true })
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      if (entry.name.startsWith('.') || entry.name === 'node_modules') continue
      const path = join(folder, entry.name)
      await visit(path, entry).catch((cause: unknown) => found.skipped.push({ path, reason: reasonFor(cause) }))
    }
  }

  async function visit(path: string, entry: Dirent): Promise<void> {
    if (entry.isDirectory()) return visitFolder(path)
    // Such a link could loop, or lead far outside the folder that was asked for.
    if (entry.isSymbolicLink() && (await stat(path)).isDirectory()) {
      throw new PlainflowError('Links to folders are not followed. Load that folder by its own name.')
    }
    const extension = extname(path).toLowerCase()
    if (!TEXT_EXTENSIONS.includes(extension) && !PDF_OR_OFFICE.test(extension)) {
      const kind = extension ? `${extension} files` : 'Files with no extension'
      throw new PlainflowError(`${kind} are not supported yet in a folder. If it is text, load it by name.`)
    }
    found.documents.push(...(await read(path, options)))
  }

  await visitFolder(path).catch((cause: unknown) => cannotLoad(path, cause))
  return found
}

async function read(path: string, { encoding }: LoadOptions): Promise<Document[]> {
  // Look before opening: opening a pipe waits for a writer, and a device may never end.
  const file = await stat(path)
  if (file.isDirectory()) throw new PlainflowError('It is a folder. Use loadFolder.')
  if (!file.isFile()) throw new PlainflowError('It is a pipe, socket or device. Save its text to a file first.')
  const extension = extname(path).toLowerCase()
  if (PDF_OR_OFFICE.test(extension)) throw notSupported(extension.slice(1).toUpperCase())
  if (file.size > MAX_MEGABYTES * 1e6) {
    const size = Math.ceil(file.size / 1e6)
    throw new PlainflowError(`It is ${size} MB, and the limit is ${MAX_MEGABYTES} MB. Divide it into smaller files.`)
  }
  const bytes = await readFile(path)
  // A PDF can be all ASCII, and so pass for text.
  if (bytes.toString('latin1', 0, 5) === '%PDF-') throw notSupported('PDF')
  return [{ id: path, text: tidy(await decodeText(bytes, encoding)), metadata: { source: path } }]
}

function checkArguments(caller: string, path: string, options: LoadOptions): void {
  checkString(`The path given to ${caller}`, path)
  checkOptionNames(options, ['encoding'], caller)
  try {
    new TextDecoder(options.encoding)
  } catch {
    throw new UsageError(`"${options.encoding}" is not a known encoding. Use a name such as utf-16le or windows-1252.`)
  }
}

function notSupported(format: string): PlainflowError {
  return new PlainflowError(`${format} files are not supported yet. Export it as text or Markdown.`)
}

function cannotLoad(path: string, cause: unknown): never {
  throw new PlainflowError(`Cannot load "${path}". ${reasonFor(cause)}`, { cause })
}

function reasonFor(cause: unknown): string {
  const { code = '', message } = cause as NodeJS.ErrnoException
  return SYSTEM_REASONS[code] ?? message
}
