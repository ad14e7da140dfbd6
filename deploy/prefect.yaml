# The quarterly run and the study on a work pool whose workers have catdfa installed.
# From the repository's root:
#
#   export CATDFA_MODEL=s3://books/model.toml CATDFA_OUT=s3://books/runs
#   prefect work-pool create catdfa --type process
#   prefect --no-prompt deploy --all --prefect-file deploy/prefect.yaml
#   prefect worker start --pool catdfa
name: catdfa

# The code is installed on the worker, so there is nothing to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  work_pool: &work_pool
    name: catdfa
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_SERVER_ANALYTICS_ENABLED: "false"
  parameters: &parameters
    model: "{{ $CATDFA_MODEL }}"
    out: "{{ $CATDFA_OUT }}"
    timezone: &timezone Atlantic/Bermuda
    cluster: null  # or a Dask scheduler's address

deployments:
  - name: quarterly
    entrypoint: catdfa.flows.deployments.quarterly_run
    tags: [catdfa]
    work_pool: *work_pool
    parameters: *parameters
    schedules:
      - cron: 0 6 1 1,4,7,10 *
        timezone: *timezone

  - name: on-demand
    entrypoint: catdfa.flows.deployments.study_on_demand
    tags: [catdfa]
    work_pool: *work_pool
    parameters: *parameters
