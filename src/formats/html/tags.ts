/** The elements that start a new line in HTML 4. Rspamd's hashes depend on this list. */
export const BLOCK_TAGS =
  'br hr address blockquote caption center colgroup del dir div dl fieldset form h1 h2 h3 h4 h5 h6 ins listing menu noframes noscript ol p plaintext pre table tbody tfoot thead tr ul xmp'.split(
    ' ',
  )

/** The elements that have no content and no end tag. */
export const VOID_TAGS = new Set(
  'area base basefont br col embed frame hr img input isindex link meta param source wbr'.split(' '),
)
