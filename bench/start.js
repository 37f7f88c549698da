// Runs on any Node. Installs the peers and Node 24, which several of them need, and hands over to it.
import { execSync, spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { install } from '../scripts/install.js'

const node = resolve('node_modules/node/bin', process.platform === 'win32' ? 'node.exe' : 'node')

install()
// The one install script that is needed: it fetches this platform's binary.
if (!existsSync(node)) execSync('npm rebuild node --ignore-scripts=false --loglevel=error', { stdio: ['ignore', 2, 2] })
process.exit(spawnSync(node, ['main.js', ...process.argv.slice(2)], { stdio: 'inherit' }).status ?? 1)
