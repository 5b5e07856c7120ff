// Floods a loopback port for some seconds, and prints the number of datagrams: flood.js PORT SECONDS ADDRESSES
// It sends trains of datagrams (UDP segmentation offload), from at least 64 source ports in turn.
import { Batch } from '../src/io/udp/batch.js'
import { Socket } from '../src/io/udp/socket.js'
import { AF_INET, encodeAddress } from '../src/io/udp/socket-address.js'

const MESSAGE = '<190>Mar  3 10:00:01 sw17 ifmgr[311]: Interface GigabitEthernet0/7 changed state to down'
const [IN_A_TRAIN, TRAINS_IN_A_CALL, SOURCE_PORTS] = [32, 2, 64]

const [port = 0, seconds = 0, addresses = 1] = process.argv.slice(2).map(Number)
const sockets = Array.from({ length: Math.max(addresses, SOURCE_PORTS) }, (_, index) => {
  const socket = new Socket(AF_INET)
  const host = index % addresses
  socket.bind(encodeAddress(`127.2.${host >> 7}.${1 + (host & 127)}`, 0))
  socket.set('UDP_SEGMENT', MESSAGE.length)
  return socket
})
const batch = new Batch()
for (let index = 0; index < TRAINS_IN_A_CALL; index++)
  batch.put(index, encodeAddress('127.0.0.1', port), port, Buffer.from(MESSAGE.repeat(IN_A_TRAIN)))

let sent = 0
for (const end = performance.now() + seconds * 1000; performance.now() < end; )
  for (const { fd } of sockets) sent += Math.max(0, batch.send(fd, TRAINS_IN_A_CALL)) * IN_A_TRAIN
console.log(sent)
