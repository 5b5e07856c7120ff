import { expect, onTestFinished, test, vi } from 'vitest'
import { runCommand } from './command.js'

const node = (script) => [process.execPath, '-e', script]

test('the input can be opened by name, as some versions of nft do', async () => {
  const script = "console.log(fs.statSync('/dev/stdin').isFile(), fs.readFileSync('/dev/stdin', 'utf8'))"
  expect(await runCommand(node(script), 'add table')).toBe('true add table\n')
})

test('without a folder for temporary files, the input still arrives', async () => {
  vi.stubEnv('TMPDIR', '/nonexistent')
  onTestFinished(vi.unstubAllEnvs)
  expect(await runCommand(node('process.stdin.pipe(process.stdout)'), 'add table')).toBe('add table')
})

test('a failure names the program and its first complaint', async () => {
  await expect(runCommand(node("console.error('no such set\\nmore'); process.exit(3)"))).rejects.toThrow(
    /ended with exit code 3: no such set$/,
  )
  await expect(runCommand(['/nonexistent/nft'], 'x')).rejects.toThrow(
    'cannot run /nonexistent/nft: no such file or directory',
  )
})
