/**
 * A check of your own: drops the events that contain a phrase.
 * @param {{ phrase: string }} options
 * @returns {import('breakwater').Check}
 */
export default function mute({ phrase }) {
  const drop = { reason: `contains "${phrase}"` }
  return {
    name: 'mute',
    judge: (event) => (event.data.includes(phrase) ? drop : undefined),
  }
}
