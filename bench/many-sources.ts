// A process of its own, so that its peak memory is the guard's alone.
import { antispam, createGuard } from 'breakwater'

const guard = createGuard({ checks: [antispam({ threshold: 100 })] })
// One instant: no maintenance comes to empty the table.
for (let source = 0; source < Number(process.argv[2]); source++) guard.check({ source: `host${source}/sshd`, time: 0 })
