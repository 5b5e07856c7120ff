import { memoized } from '../../../lib/keyed-table.js'
import { lazyPackage } from '../../../lib/lazy.js'

interface Snowball {
  newStemmer(language: string): { stem(word: string): string }
}

/** A single letter in one of these scripts identifies the language, and we have no stemmer for any of them. */
const IDENTIFYING_SCRIPTS =
  /[\p{sc=Greek}\p{sc=Thai}\p{sc=Georgian}\p{sc=Armenian}\p{sc=Tamil}\p{sc=Telugu}\p{sc=Gujarati}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Han}]/u
const MIN_HITS = 4
/** In characters. The stemmer's time grows with the square of a word's length. */
const MAX_STEMMED_LENGTH = 256

/** Small words that are common in one language and rare in the others. */
const COMMON_WORDS = Object.entries({
  english: 'the and you your with this that for are have from will not our of to is it',
  german: 'der die das und ist nicht sie ihre mit für wir ein eine auf den von zu auch',
  french: 'le les des et est vous votre pour une dans nous sur pas du qui avec au vos',
  spanish: 'el los las y usted su por para una con del es más sus al lo como está',
  portuguese: 'você não uma com os seu sua do em é mais ao são dos das pelo nós também',
  italian: 'il di che per non gli della è sono più questo alla nel anche dei tuo delle ti',
  dutch: 'het een van niet je uw voor met zijn op wij naar ook dat bij deze wordt te',
  swedish: 'och att är för inte som på till det av ett från kan dig din vår också eller',
  danish: 'og ikke af til på er det som jeg kan dig din vores også eller være hvis mere',
  finnish: 'ja ei että ovat myös kun tai mutta sinun voit kanssa joka olet tämä sekä vain niin jos',
  turkish: 've bir bu için ile çok daha olarak değil gibi veya sizin olan kadar ama size tüm ise',
  hungarian: 'az és hogy nem egy vagy csak már ön még ezt mint lesz kell vagyok minden ahol után',
  romanian: 'și şi în pentru cu este nu sau care din mai să acest dumneavoastră sunt vă ale prin',
  russian: 'и в не на что с это вы мы для по как от ваш к из или все',
}).flatMap(([language, words]) => words.split(' ').map((word) => [word, language] as const))

const LANGUAGES_OF = new Map<string, string[]>()
for (const [word, language] of COMMON_WORDS) LANGUAGES_OF.set(word, [...(LANGUAGES_OF.get(word) ?? []), language])

/** Loaded lazily, because the package is large and only Rspamd's algorithms use stemming. */
const snowball = lazyPackage<Snowball>('snowball-stemmers')

const stemmerFor = memoized((language: string) => {
  const stemmer = snowball().newStemmer(language)
  // This port of Snowball predates the rule that treats ё as е.
  return memoized(
    (word: string) =>
      word.length > MAX_STEMMED_LENGTH ? word : stemmer.stem(language === 'russian' ? word.replaceAll('ё', 'е') : word),
    50_000,
  )
})

/** Returns the words as Rspamd hashes them: in lower case, without punctuation, and stemmed for their language. */
export function stemsOf(tokens: readonly string[], line: string): string[] {
  const words = tokens.map(normalised).filter((word) => word !== '')
  const language = IDENTIFYING_SCRIPTS.test(line) ? undefined : languageOf(words)
  return language ? words.map(stemmerFor(language)).filter((stem) => stem !== '') : words
}

function normalised(token: string): string {
  if (/^\w+$/.test(token)) return token.toLowerCase()
  const kept = token.normalize('NFKC').replace(/[^\p{L}\p{M}\p{N}\p{Pc}\p{Sm}\p{Sc}]/gu, '')
  // Lower-casing each code point separately avoids the final sigma and the combining dot that İ leaves.
  return Array.from(kept, (character) => [...character.toLowerCase()][0]).join('')
}

function languageOf(words: readonly string[]): string {
  const hits = new Map<string, number>()
  for (const word of words)
    for (const language of LANGUAGES_OF.get(word) ?? []) hits.set(language, (hits.get(language) ?? 0) + 1)
  const [[language, most] = ['', 0]] = [...hits].sort((a, b) => b[1] - a[1])
  if (most >= MIN_HITS) return language
  return words.filter((word) => /\p{sc=Cyrillic}/u.test(word)).length > words.length / 2 ? 'russian' : 'english'
}
