// Lets `npm start` and `npm test` work in a fresh clone.
import { install } from './install.js'

install()
await import('./build.js')
