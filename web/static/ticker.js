// A worker that ticks once a second. A page's own timers all but stop while its tab is hidden, and a worker's do not.

setInterval(() => postMessage(null), 1000);
