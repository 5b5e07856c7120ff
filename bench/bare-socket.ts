// A baseline for the cost of a datagram in Node. The socket only receives, or with "echo" also replies.
import { createSocket } from 'node:dgram'

const socket = createSocket({
  type: 'udp4',
  recvBufferSize: 16 * 1024 * 1024,
  lookup: (address, _, done) => done(null, address, 0),
})
if (process.argv[3] === 'echo')
  socket.on('message', (bytes, { port, address }) => socket.send(bytes, 0, 96, port, address))
else socket.on('message', () => undefined)
socket.bind(Number(process.argv[2]), '127.0.0.1')
