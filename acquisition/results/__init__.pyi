from .export import (
    export_run as export_run,
    is_run as is_run,
    run_table as run_table,
    set_accepted as set_accepted,
)
