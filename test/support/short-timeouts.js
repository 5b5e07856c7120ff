// Loaded into a daemon: every timeout of a socket passes in a second, and says how long it would have taken.
import { Server } from 'node:http'
import { Socket } from 'node:net'

const SHORT = 1000
const tell = (milliseconds) => console.error(`timed out after ${milliseconds / 1000} seconds`)

const { setTimeout: setSocketTimeout } = Socket.prototype
const asked = new WeakMap()
Socket.prototype.setTimeout = function (milliseconds, callback) {
  if (!asked.has(this)) this.prependListener('timeout', () => tell(asked.get(this)))
  asked.set(this, milliseconds)
  return setSocketTimeout.call(this, Math.min(milliseconds, SHORT), callback)
}

const { listen } = Server.prototype
Server.prototype.listen = function (...args) {
  const { requestTimeout } = this
  this.prependListener('clientError', ({ code }) => code === 'ERR_HTTP_REQUEST_TIMEOUT' && tell(requestTimeout))
  Object.assign(this, {
    requestTimeout: Math.min(requestTimeout, 2 * SHORT),
    headersTimeout: 2 * SHORT,
    connectionsCheckingInterval: 100,
  })
  return listen.apply(this, args)
}
