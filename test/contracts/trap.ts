const OID = '1.3.6.1.4.1.32473.9'
const OCTET_STRING = 4

export const trapWith = (text) => ({
  oid: OID,
  uptime: 42,
  varbinds: [{ oid: `${OID}.1`, type: OCTET_STRING, value: text }],
})
