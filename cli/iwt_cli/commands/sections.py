"""Help in which the options stand in sections, the everyday ones first."""

import click

_SECTIONS = {
    "Everyday options": "archive output remove recursive dry_run effort parity force resume as_of "
    "against copies size help",
    "Changing collections": "relative quick estimate part",
    "Choosing files": "include exclude files_from null store_any",
    "Converting and previewing": "format page reduce region bpp",
    "Damaged files": "accept_short salvage",
    "Reporting": "quiet summary verbose as_json report",
    "Resources and checks": "cores scheduler limits no_verify",
    "Wavelet transforms from the papers (files are smallest without these)": "wavelet variant "
    "expansion colour coder levels",
}
"""By the names of the options' parameters. One that is not named here goes into the first."""


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            option.name: record
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        sections = {
            title: [records.pop(name) for name in names.split() if name in records]
            for title, names in _SECTIONS.items()
        }
        next(iter(sections.values())).extend(records.values())
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
