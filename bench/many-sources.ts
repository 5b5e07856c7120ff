// This script runs as a separate process, so that the peak memory belongs to the guard alone.
import { antispam, createGuard } from 'breakwater'

const guard = createGuard({ checks: [antispam({ threshold: 100 })] })
// Every event has the same time, so maintenance never runs and never empties the table.
for (let source = 0; source < Number(process.argv[2]); source++) guard.check({ source: `host${source}/sshd`, time: 0 })
