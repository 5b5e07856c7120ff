// The least that Node can do with a datagram.
import { createSocket } from 'node:dgram'

createSocket({ type: 'udp4', recvBufferSize: 16 * 1024 * 1024 })
  .on('message', () => undefined)
  .bind(Number(process.argv[2]), '127.0.0.1')
