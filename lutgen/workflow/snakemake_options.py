"""Asking Snakemake's own parser what arguments mean: ``python -m lutgen.workflow.snakemake_options ARGUMENTS``.

Only that parser knows every spelling, such as ``-np``, ``--dry-r`` or a line in a profile. It reads the environment,
prints and exits, so it gets a process of its own. The last line printed is the answer.
"""

import sys

BUILDS, ONLY_LOOKS = "builds", "only looks"

# With any of these, Snakemake runs no job. They are the branches of `snakemake.cli.args_to_api`.
_INSTEAD_OF_JOBS = (
    *("dryrun", "lint", "print_compilation", "summary", "detailed_summary"),
    *("dag", "rulegraph", "filegraph", "d3dag"),
    *("list_rules", "list_target_rules", "list_untracked", "list_conda_envs"),
    *("list_changes", "list_input_changes", "list_params_changes"),
    *("archive", "containerize", "generate_unit_tests", "conda_create_envs_only"),
    *("unlock", "delete_all_output", "delete_temp_output"),
    *("cleanup_metadata", "cleanup_shadow", "conda_cleanup_envs", "container_cleanup_images"),
)


def _runs_no_job(arguments: list[str]) -> bool:
    from snakemake.cli import parse_args

    try:
        _, options = parse_args(arguments)
    except SystemExit as stop:
        if stop.code:
            raise
        return True  # --help or --version
    if (options.report or options.reporter) and not options.report_after_run:
        return True
    return options.executor == "dryrun" or any(getattr(options, name, None) for name in _INSTEAD_OF_JOBS)


if __name__ == "__main__":
    print(ONLY_LOOKS if _runs_no_job(sys.argv[1:]) else BUILDS)
