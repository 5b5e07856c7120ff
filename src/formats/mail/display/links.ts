/** A link as it is written in text. */
export const WRITTEN_LINK = /(?:\bhttps?:\/\/|\bwww\.)[^\s<>"\])]*/gi

const AUTHORITY = /^(?:https?:[/\\]*|[/\\]{2}|(?=www\.))(?:[^/\\?#]*@)?([^/\\?#:\s]{1,255})(?::\d*)?(.*)/is
/** A link inside another link, in the spellings of redirectors and of mail gateways. */
const INNER_LINK = /https?(?::\/\/?|%3a(?:%2f){2}|%3a\/\/|-3a__).*/is
/** Mail gateways rewrite every link to pass through one of these, so they say nothing about the mail. */
const GATEWAY =
  /(?:^|\.)(?:safelinks\.protection\.(?:outlook\.com|office365\.us)|urldefense\.(?:proofpoint\.)?com|linkprotect\.cudasvc\.com)$/
/** Anyone can publish on these hosts, so only the whole link tells one sender from another. */
const SHARED_HOST = new RegExp(
  `^(?:${[
    'bit.ly t.co tinyurl.com goo.gl ow.ly is.gd cutt.ly t.ly rb.gy lnkd.in t.me wa.me youtu.be youtube.com',
    'docs.google.com drive.google.com sites.google.com forms.gle photos.app.goo.gl storage.googleapis.com',
    '1drv.ms onedrive.live.com forms.office.com dropbox.com we.tl github.com s3.amazonaws.com',
  ]
    .join(' ')
    .replaceAll('.', '\\.')
    .replaceAll(' ', '|')})$`,
)
const MAX_REDIRECTS = 4
const MAX_LINK_LENGTH = 4096

export interface Target {
  /** The host, without `www.`. */
  readonly host: string
  /** The host, followed by the page if anyone can publish on that host. */
  readonly site: string
  /** The path and the query. */
  readonly rest: string
}

/** Returns where a web link leads: its own host, and those of the links that it redirects to. */
export function targetsOf(link: string, redirects = 0): Target[] {
  const [, name, rest = ''] = AUTHORITY.exec(link.slice(0, MAX_LINK_LENGTH)) ?? []
  if (!name) return []
  const host = name.toLowerCase().replace(/^www\.|[.,;!]+$/g, '')
  const inner = redirects < MAX_REDIRECTS && rest.includes('http') ? INNER_LINK.exec(rest)?.[0] : undefined
  const further = inner ? targetsOf(decodeInner(inner), redirects + 1) : []
  if (further.length > 0 && GATEWAY.test(host)) return further
  return [{ host, site: SHARED_HOST.test(host) ? host + pageOf(rest) : host, rest }, ...further]
}

/** Returns the path, and the first parameter where the path alone names no page, as in `/watch?v=…`. */
function pageOf(rest: string): string {
  return /^\/(?:watch|open|uc|redir)?\?[^&#]*|^[^?#]*/.exec(rest)?.[0] ?? ''
}

function decodeInner(inner: string): string {
  const [link = ''] = inner.split(/&|__;/, 1)
  const escaped = /^https?-3a/i.test(link) ? link.replaceAll('-', '%').replaceAll('_', '/') : link
  return escaped.replace(/%([0-7][\da-f])/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
}
