"""The pages of `--help`: examples first, then the options by topic, and a line for each protocol."""

from collections.abc import Sequence
from typing import Any

import click

from ems_phy.harq.registry import PROTOCOLS
from ems_phy.link.options import RADIO

_MOST_USED = "Most used"
_TOPICS = {
    _MOST_USED: "protocol link ebn0_db snr_db delay channel code modulation n slots out x y measured only",
    "What the link must meet": "deadline outage latency",
    "Finite length and rare outages": "bound error sampling",
    "Rate and modulation": "rate shaping boltzmann metric crc gain_backoff_db layer_share",
    "A real radio": f"adapt {' '.join(RADIO)} gain_error_db gain_step_db",
    "Antennas, interference and traffic": "antennas interference load packet_bytes",
    "5G NR": "mcs mcs_table target_bler retransmissions versions",
    "Decoder": "decoder rule schedule iterations arithmetic scale offset demapper",
    "Matrix files and designs": "lifting format appends",
    "Measured SNR traces": "snr_column where snr_unit missing hold fading",
    "Size and words of the figure": "style title xlabel ylabel labels",
    "Running": "seed steps min_slots precision max_slots frame_errors max_frames workers scheduler",
    "Output": "details show_slots trace save_failures complex as_json",
}


def _write_protocols(formatter: click.HelpFormatter) -> None:
    with formatter.section("Protocols"):
        formatter.write_dl([(name, listing.summary) for name, listing in PROTOCOLS.items()])


class _WithExamples(click.Command):
    """An example is what follows `ems-phy` on a command line. It is never wrapped, so that it can be pasted."""

    def __init__(self, *args: Any, examples: Sequence[str], **options: Any) -> None:
        super().__init__(*args, **options)
        self.examples = examples

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Examples" if len(self.examples) > 1 else "Example"):
            for example in self.examples:
                formatter.write(f"{' ' * formatter.current_indent}ems-phy {example}\n")


class Command(_WithExamples):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        rows = {str(option.name): row for option in options if (row := option.get_help_record(ctx))}
        for topic, names in (_TOPICS | {"Other options": " ".join(rows)}).items():
            if chosen := {name: rows.pop(name) for name in names.split() if name in rows}:
                with formatter.section(topic):
                    formatter.write_dl(list(chosen.values()))
            if "protocol" in chosen:
                _write_protocols(formatter)


class Group(_WithExamples, click.Group):
    command_class = Command

    def list_commands(self, ctx: click.Context) -> list[str]:
        """As they are defined, which is the order in which most people need them."""
        return list(self.commands)


class Program(Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_commands(ctx, formatter)
        _write_protocols(formatter)
