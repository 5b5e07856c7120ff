import { expect, test } from 'vitest'
import { containerNamesOf, containerSourceOf, namesContainer } from './kubernetes.js'
import { SenderMap } from './sender-map.js'

const POD = '/var/log/pods/shop_cart-7d9f-x2x_0f3c-11/app'
const LINK = '/var/log/containers/cart-7d9f-x2x_shop_app'

test.each([
  [`${POD}/0.log`, POD],
  [`${POD}/17.log.20260314-160000`, POD],
  [`${POD}/17.log.20260314-160000.gz`, POD],
  [`${LINK}-${'ab'.repeat(32)}.log`, LINK],
  ['shop_cart_1/app/0.log', 'shop_cart_1/app'],
  ['/var/log/app/0.log', undefined],
  ['/var/log/a_b_c.log', undefined],
])('the container that writes %s is %s', (path, source) => {
  expect(containerSourceOf(path)).toBe(source)
})

test.each([POD, LINK, `${POD}/3.log`])('%s is found by its pod, workload or container', (source) => {
  expect(containerNamesOf(source)).toMatchObject({ namespace: 'shop', pod: 'cart-7d9f-x2x', container: 'app' })
  const found = (names) => names.filter((name) => namesContainer(name, source))
  const right = ['cart-7d9f-x2x', 'cart', 'app', 'shop/cart', 'cart/app', 'shop/cart-7d9f-x2x/app']
  expect(found(right)).toEqual(right)
  expect(found(['car', 'shop', '', 'bank/cart', 'cart/proxy', 'shop/cart/app/more'])).toEqual([])
})

test("the path of a container's log covers the container until its last such entry is deleted", () => {
  const senders = new SenderMap([0, 1].map((restart) => [`${POD}/${restart}.log`, restart]))
  senders.delete(`${POD}/0.log`)
  expect([senders.get(POD), senders.get(`${POD}-2`)]).toEqual([1, undefined])
  senders.delete(`${POD}/1.log`)
  expect(senders.get(POD)).toBeUndefined()
})
