import { UsageError } from '../kernel/errors.js'
import { type Database, openDatabase, transaction } from '../stores/sqlite-driver.js'

/** "PfIx", in the field of SQLite's header that says whose file it is. */
const APPLICATION_ID = 0x50664978
const FORMAT_VERSION = 1

// Terms are made before SQLite sees them, so its tokenizer has only to split at spaces.
const SCHEMA = `
  CREATE TABLE documents (key INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, text TEXT NOT NULL, metadata TEXT NOT NULL);
  CREATE VIRTUAL TABLE keywords USING fts5(terms, tokenize = 'ascii');
  CREATE VIRTUAL TABLE vocabulary USING fts5vocab(keywords, 'row');
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT_VERSION};`

interface Header {
  application: number
  version: number
  tables: number
}

/** Opens an index's database, and sets it up if it is new. Any other file is refused and left as it was. */
export async function openIndexFile(path?: string): Promise<Database> {
  const database = await openDatabase(path)
  try {
    // Asked again under the lock, since another process may be setting it up too.
    if (isBlank(database)) transaction(database, () => isBlank(database) && database.exec(SCHEMA))
    const { application, version } = readHeader(database)
    if (application !== APPLICATION_ID) throw notAnIndex(path)
    if (version !== FORMAT_VERSION) {
      throw new UsageError(
        `The index "${path}" has format version ${version}, and this Plainflow reads version ${FORMAT_VERSION}. ` +
          'Upgrade Plainflow, or delete the file and index again.',
      )
    }
    return database
  } catch (error) {
    database.close()
    throw /not a database/.test(String(error)) ? notAnIndex(path) : error
  }
}

function isBlank(database: Database): boolean {
  return Object.values(readHeader(database)).every((value) => value === 0)
}

function readHeader(database: Database): Header {
  const query = `
    SELECT application_id AS application, user_version AS version, (SELECT count(*) FROM sqlite_schema) AS tables
    FROM pragma_application_id, pragma_user_version`
  return database.prepare(query).all()[0] as Header
}

function notAnIndex(path?: string): UsageError {
  return new UsageError(`"${path}" is not a Plainflow index. Give the path of an index, or of a file to create.`)
}
