import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

/** Third-party recordings and corpora are read in place from beside the checkout. Tests skip when they are absent. */
export const sharedData = fileURLToPath(new URL('../../../shared/data/', import.meta.url))
export const hasSharedData = existsSync(sharedData)
