"""How a pipeline's stages are run. Only this folder knows Dask, and it holds most of Prefect.

Read ``executor`` first: it is all that a pipeline sees. Each module imports only those after it.

execute           starts a pipeline, directly or as a flow
dask_executors    sends a flow's tasks to a local cluster or to the user's
prefect_tasks     turns stages into Prefect's flows, tasks and edges
executor          named stages, and their direct execution in threads
artifacts         a run's headlines, as Prefect shows them
dask_cluster      checks and watches the user's cluster, and runs jobs on it
dask_client       connects to it
dask_worker       what its workers run
prefect_api       finds the user's Prefect server, or starts ``embedded_server``
environment       keeps Prefect from proxies, analytics and the terminal
internals         the calls that Prefect and Dask do not promise to keep
"""
