// Recognises the notices in which a mail speaks about itself. This covers a store that has learned too little to find
// them by comparing unrelated mails (common-text.ts).
import { wordsOf } from '../../../similarity/words.js'

/** Words that are typical of a gateway's banner, a disclaimer, a list footer or a view-in-browser line. */
const TYPICAL = {
  en: `external outside originated often confidential confidentiality privileged intended addressee addressed disclaimer
    viruses virus liability unsubscribe unsubscribed subscribed subscription mailing listinfo preferences opt receiving
    browser reserved privacy trademarks undeliverable postmaster`,
  de: `extern externe externen externer außerhalb ausserhalb vertraulich vertrauliche adressat irrtümlich abmelden
    abbestellen austragen vorbehalten datenschutz impressum viren`,
  fr: `externe extérieur l'extérieur confidentiel confidentiels confidentielles destinataire destinataires désabonner désinscrire
    navigateur réservés confidentialité`,
  es: `externo externa fuera confidencial destinatario baja suscripción navegador reservados privacidad`,
  pt: `fora confidenciais descadastrar descadastre inscrição privacidade`,
  it: `esterno esterna riservate riservati confidenziali disiscriviti iscrizione`,
  nl: `buiten vertrouwelijk vertrouwelijke geadresseerde afmelden uitschrijven voorbehouden`,
  others: `utanför utenfor ekstern eksternt zewnątrz spoza poufne ulkopuolelta mimo внешнего внешний конфиденциальную отписаться`,
}

/** Words that such notices use too, and that alone say little. */
const USUAL = {
  en: `email emails mail message messages sender senders recipient recipients link links attachment attachments files
    caution warning organization organisation click open unless recognize recognise know trust safe content expecting
    careful suspicious phishing report learn important error mistake notify delete destroy copy copies copying
    disclosure distribution prohibited solely unauthorized unauthorised contain information legally views opinions
    received receive sent because list longer wish stop manage update settings view viewing display trouble online
    rights copyright policy terms scanned checked`,
  de: `nachricht absender empfänger anhänge anhang achtung vorsicht organisation unternehmens stammt klicken öffnen
    kennen sicher inhalt informationen löschen kopieren weitergabe gestattet erhalten newsletter angezeigt rechte`,
  fr: `courriel expéditeur l'expéditeur n'ouvrez l'organisation liens lien pièces jointes attention provient cliquez ouvrez contenu erreur détruire supprimer
    diffusion interdite reçu recevoir recevez droits affiche`,
  es: `correo mensaje remitente enlaces adjuntos precaución atención organización clic abra contenido información
    elimine prohibida recibido recibir derechos`,
  pt: `mensagem remetente anexos cuidado atenção organização clique conteúdo informações engano apague proibida
    recebeu receber direitos visualizar`,
  it: `messaggio mittente allegati attenzione organizzazione cliccare aprire contenuto informazioni errore vietata
    ricevuto ricevere diritti`,
  nl: `bericht afzender bijlagen organisatie klik inhoud informatie verwijderen ontvangen ontvangt rechten`,
  others: `avsändaren avsenderen afsenderen länkar lenker bilagor vedlegg organisationen organisasjonen klicka klikk
    wiadomość nadawcy linki załączników organizacji uwaga viesti lähettäjää linkkejä liitteitä organisaation odkazy
    přílohy odesílatele organizaci письмо отправителя ссылкам вложения внимание сообщение`,
}

const MAX_NOTICE_WORDS = 250
/** A notice has two known words, and one more for every this many words. */
const WORDS_PER_KNOWN_WORD = 12

/** Looking up every word would take a twentieth of a scan, so a table of hashes rules out most of them first. */
class Vocabulary {
  readonly #isTypical = new Map([...entriesOf(USUAL, false), ...entriesOf(TYPICAL, true)])
  readonly #mayBeTypical = new Uint8Array(1 << 16)

  constructor() {
    for (const [word, isTypical] of this.#isTypical)
      if (isTypical) this.#mayBeTypical[[...word].reduce((hash, letter) => mix(hash, letter.charCodeAt(0)), 0)] = 1
  }

  /** Returns the number of different known words, or 0 if none of them is typical. */
  countKnown(words: string): number {
    let mayBeNotice = false
    for (let at = 0, hash = 0; at < words.length && !mayBeNotice; at++) {
      const code = words.charCodeAt(at)
      mayBeNotice = code === SPACE && this.#mayBeTypical[hash] === 1
      hash = code === SPACE ? 0 : mix(hash, code)
    }
    const known = mayBeNotice ? words.split(' ').filter((word) => this.#isTypical.has(word)) : []
    return known.some((word) => this.#isTypical.get(word)) ? new Set(known).size : 0
  }
}

const SPACE = 0x20
const mix = (hash: number, code: number): number => (hash * 31 + code) & 0xffff

let vocabulary: Vocabulary | undefined

/** `words` are normalised, and `count` is their number. */
export function isNotice(words: string, count: number): boolean {
  if (count > MAX_NOTICE_WORDS || count < 2) return false
  vocabulary ??= new Vocabulary()
  return vocabulary.countKnown(words) >= 2 + Math.floor(count / WORDS_PER_KNOWN_WORD)
}

function entriesOf(lists: Readonly<Record<string, string>>, typical: boolean): [string, boolean][] {
  return wordsOf(Object.values(lists).join(' '))
    .trim()
    .split(' ')
    .map((word) => [word, typical])
}
