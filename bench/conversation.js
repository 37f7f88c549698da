// A made-up conversation that is the same on every run. Its words are drawn by Zipf's law, so that a database can
// compress it about as much as it can English, and no two messages are alike.
export const MESSAGE_LENGTH = 500

const WORDS = `the of and to a in is that it for you with on as this be are not or if can at from by but have will
  when which one more your there would about each than then so should what into only after before between because
  time order first account change number work day report people week customer price question place system month
  delivery answer reason example problem morning payment message station weather garden kitchen window letter market
  river journey ticket doctor school library invoice address meeting project budget schedule contract engine harbour
  mountain village recipe flour butter coffee evening winter summer holiday luggage airport platform bridge museum
  painting history language chapter sentence teacher student lesson experiment result measure pressure temperature
  battery signal network printer keyboard password folder backup version release warning failure repair warranty
  refund receipt discount supplier warehouse parcel driver route traffic distance border island forest orchard harvest
  make take find give tell ask keep leave bring begin show hear write read send check choose explain compare remember
  consider suggest improve reduce replace include depend arrive return cancel confirm prepare describe discover follow
  happened needed opened closed moved waited noticed decided promised expected received finished borrowed delayed
  running looking planning building cooking travelling waiting growing falling learning testing sharing cleaning
  good new last long small large early late right wrong simple careful useful common different important possible
  cheap heavy quiet bright narrow recent local public private ready empty certain similar ordinary reliable unusual
  often never usually perhaps already still almost enough quickly slowly together instead however probably exactly
  yesterday tomorrow nearby outside upstairs twice several another either neither without through during against
  Monday Thursday Saturday March August October Lisbon Nairobi Osaka Toronto Maria Ahmed Chen Olga seven twelve forty
  neighbour colleague manager daughter brother landlord tenant insurance mortgage interest salary pension deposit
  shoulder fever medicine appointment exercise breakfast vegetable onion pepper lemon oven blanket curtain ceiling
  ladder hammer timber concrete copper plastic fabric leather bicycle ferry tunnel compass shadow thunder current
  orchestra rehearsal audience novel poem photograph camera portrait election council committee policy evidence
  argument opinion summary detail pattern average fraction estimate quantity boundary surface column diagram method`
  .trim()
  .split(/\s+/)

/** Gives each turn's question, its answer, and the id that the provider gives that answer. */
export function conversation(turns) {
  let seed = 1
  const random = () => {
    seed = (seed * 48_271) % 2_147_483_647
    return seed / 2_147_483_647
  }
  const below = (limit) => Math.floor(random() * limit)
  // The offset of 10 makes up for the short list: without it, a few words would be half of the text.
  const word = () => WORDS[Math.floor(10 * (WORDS.length / 10 + 1) ** random()) - 10]

  function sentence() {
    const words = Array.from({ length: 6 + below(14) }, () => (below(40) === 0 ? `${below(2000)}` : word()))
    const text = words.reduce((start, next) => `${start}${below(12) === 0 ? ',' : ''} ${next}`)
    return `${text[0].toUpperCase()}${text.slice(1)}${below(6) === 0 ? '?' : '.'} `
  }

  function message() {
    let text = ''
    while (text.length < MESSAGE_LENGTH) text += sentence()
    return `${text.slice(0, MESSAGE_LENGTH - 1)}.`
  }

  const id = () => `chatcmpl-${Array.from({ length: 29 }, () => below(36).toString(36)).join('')}`
  return Array.from({ length: turns }, () => ({ question: message(), answer: message(), id: id() }))
}
