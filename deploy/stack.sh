#!/usr/bin/env bash
# A Prefect server, a Dask scheduler and two Dask workers on this machine's loopback.
#
#   deploy/stack.sh start | status | stop
#
# PREFECT_PORT (4200) and DASK_PORT (8786) choose the ports. STACK_DIR (.stack in the repository)
# holds the logs, the process ids and, unless PREFECT_HOME is set, Prefect's database.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
state=${STACK_DIR:-$root/.stack}
prefect_port=${PREFECT_PORT:-4200}
dask_port=${DASK_PORT:-8786}
python=${PYTHON:-$root/.venv/bin/python}
command -v "$python" >/dev/null || python=python3
services=(worker-2 worker-1 scheduler prefect)

export DO_NOT_TRACK=${DO_NOT_TRACK:-1}
export PREFECT_SERVER_ANALYTICS_ENABLED=${PREFECT_SERVER_ANALYTICS_ENABLED:-false}
export PREFECT_HOME=${PREFECT_HOME:-$state/prefect}

fail() {
    echo "Error: $*" >&2
    exit 1
}

# The service's process id, if it is alive and the id has not passed to another program.
pid_of() {
    [[ -f $state/$1.pid ]] && "$python" - "$state/$1.pid" <<'PYTHON'
import os, sys, psutil
try:
    process = psutil.Process(int(open(sys.argv[1]).read()))
    is_ours = process.create_time() < os.path.getmtime(sys.argv[1]) + 5
    if not is_ours or process.status() == psutil.STATUS_ZOMBIE:
        sys.exit(1)
except (psutil.Error, ValueError):
    sys.exit(1)
print(process.pid)
PYTHON
}

listening() {
    (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null
}

launch() {
    local name=$1
    shift
    set -m  # a process group of its own, so that stopping it stops its children
    nohup "$python" -m "$@" >"$state/$name.log" 2>&1 </dev/null &
    echo $! >"$state/$name.pid"
    disown
    set +m
}

await() {
    local name=$1
    shift
    for _ in $(seq 180); do
        "$@" && return
        pid_of "$name" >/dev/null || break
        sleep 1
    done
    tail -n 20 "$state/$name.log" >&2
    fail "$name did not start; its log is $state/$name.log"
}

start() {
    "$python" -c "import catdfa" 2>/dev/null || fail "$python has no catdfa; run make first"
    for name in "${services[@]}"; do
        pid_of "$name" >/dev/null && fail "the stack is already running; use $0 stop"
    done
    listening "$prefect_port" && fail "port $prefect_port is taken; set PREFECT_PORT"
    listening "$dask_port" && fail "port $dask_port is taken; set DASK_PORT"
    mkdir -p "$PREFECT_HOME" "$state"
    trap 'stop >/dev/null' EXIT

    local loopback=(--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0)
    launch prefect prefect server start --host 127.0.0.1 --port "$prefect_port"
    launch scheduler dask scheduler "${loopback[@]}" --port "$dask_port"
    for name in worker-1 worker-2; do
        launch "$name" dask worker "tcp://127.0.0.1:$dask_port" "${loopback[@]}" --nthreads 1
    done
    await scheduler listening "$dask_port"
    for name in worker-1 worker-2; do
        await "$name" grep -q "Registered to" "$state/$name.log"
    done
    await prefect listening "$prefect_port"
    trap - EXIT

    echo "The stack is running, with Prefect's pages at http://127.0.0.1:$prefect_port. Next:"
    echo "  export PREFECT_API_URL=http://127.0.0.1:$prefect_port/api"
    echo "  catdfa run --cluster tcp://127.0.0.1:$dask_port"
}

status() {
    local code=0
    for name in "${services[@]}"; do
        if pid=$(pid_of "$name"); then
            echo "$name is running as process $pid"
        else
            echo "$name is stopped"
            code=1
        fi
    done
    return $code
}

stop() {
    for name in "${services[@]}"; do
        if pid=$(pid_of "$name"); then
            kill -TERM "$pid" 2>/dev/null || true
            for _ in $(seq 60); do
                pid_of "$name" >/dev/null || break
                sleep 0.25
            done
            kill -KILL -- "-$pid" 2>/dev/null || true
        fi
        rm -f "$state/$name.pid"
    done
    echo "The stack is stopped."
}

case ${1:-} in
    start | status | stop) "$1" ;;
    *)
        echo "Usage: $0 start | status | stop" >&2
        exit 2
        ;;
esac
