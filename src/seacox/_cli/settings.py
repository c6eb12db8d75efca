"""--config: a command's settings from a TOML file."""

import codecs
from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from seacox._errors import InputError

_MAX_BYTES = 1 << 20


def with_settings(command: click.Command) -> click.Command:
    if not any(parameter.name == "config" for parameter in command.params):
        command.params.append(
            click.Option(
                ["--config"],
                metavar="FILE",
                is_eager=True,
                expose_value=False,
                callback=_apply,
                help="Take settings from a TOML file. The command line comes first.",
            )
        )
    return command


def _apply(ctx: click.Context, _: click.Parameter, path: str | None) -> None:
    """Keys at the top serve every command that has such an option. A table such as [run] serves that command."""
    if path is None or ctx.parent is None or not isinstance(group := ctx.parent.command, click.Group):
        return
    document, commands, own = _read(path), group.list_commands(ctx), _options(ctx.command)
    general = {_spelled(key): value for key, value in document.items() if not isinstance(value, dict)}
    tables = {key: value for key, value in document.items() if isinstance(value, dict)}
    specific = {_spelled(key): value for key, value in tables.get(ctx.info_name or "", {}).items()}
    _refuse_unknown(path, list(tables), commands, "a command")
    _refuse_unknown(path, list(specific), list(own), f"an option of `seacox {ctx.info_name}`")
    if general.keys() - own.keys():
        _refuse_unknown(path, list(general), list(_every_option(group, ctx)), "an option of any command")
    ctx.default_map = {
        str(own[key].name): _as_typed(value, own[key], f"{path}: {key}")
        for key, value in (general | specific).items()
        if key in own
    }


def _read(path: str) -> dict[str, Any]:
    import tomllib

    try:
        with Path(path).open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise InputError(f"{path} is larger than the 1 MB that a settings file may be.")
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the settings {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path} is not Unicode text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _spelled(key: str) -> str:
    return key.lower().lstrip("-").replace("_", "-")


def _options(command: click.Command) -> dict[str, click.Option]:
    options = [option for option in command.params if isinstance(option, click.Option) and option.expose_value]
    return {_spelled(flag): option for option in options for flag in option.opts if flag.startswith("--")}


def _every_option(group: click.Group, ctx: click.Context) -> Iterator[str]:
    for name in group.list_commands(ctx):
        if command := group.get_command(ctx, name):
            yield from _options(command)


def _refuse_unknown(path: str, keys: list[str], known: list[str], kind: str) -> None:
    for key in keys:
        if key not in known:
            guess = "".join(f" Did you mean {match!r}?" for match in get_close_matches(key, known, n=1))
            raise InputError(f"{path}: {key!r} is not {kind}.{guess}")


def _as_typed(value: Any, option: click.Option, name: str) -> Any:
    """The value as it would stand on the command line, so that both pass the same checks."""

    def text(item: Any) -> str:
        if isinstance(item, dict):
            raise InputError(f"{name} must be a value or a list, not a table.")
        if isinstance(item, list):
            return ",".join(map(text, item))
        return item.isoformat() if isinstance(item, date) else str(item)

    if not option.multiple:
        return text(value)
    # A list of numbers with fractions, such as a gate, is one value. Any other list repeats the option.
    repeats = isinstance(value, list) and not any(isinstance(item, float) for item in value)
    return [text(item) for item in value] if repeats else [text(value)]
