import * as z from 'zod'
import { optionMap } from '../../options/schemas.js'
import { webTarget } from '../../outputs/options.js'
import type { NotifierKind } from '../kind.js'
import { jsonEncoder } from '../kind.js'
import { toAlert } from './alert.js'

const schema = optionMap({
  ...webTarget,
  labels: z
    .record(z.string().regex(/^[a-zA-Z_]\w*$/), z.string())
    .prefault({})
    .describe('Labels added to every alert, such as `severity` or `instance`.'),
})

export const alertmanagerNotifier: NotifierKind<z.output<typeof schema>> = {
  name: 'alertmanager',
  schema,
  // Alertmanager resolves an alert that is not sent again, so alerts also end if the daemon dies.
  resendsOpen: true,
  async open(options) {
    const { asArray, HttpSink } = await import('../../outputs/http-sink.js')
    const url = `${options.url.replace(/(\/api\/v2\/alerts)?\/*$/, '')}/api/v2/alerts`
    return {
      sink: new HttpSink('alertmanager', { ...options, url }, asArray(500)),
      encode: jsonEncoder((outgoing) => toAlert(outgoing, options.labels)),
    }
  },
}
