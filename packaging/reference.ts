// The man page and the shell completions, made from the commands' own definitions.
import type { Command } from "commander";

const flagsOf = (
  command: Command,
) => [...command.options.flatMap(({ long }) => long ?? []), "--help"];

export function manPage(program: Command): string {
  const roff = (text: string) => text.replaceAll("\\", "\\e").replaceAll("-", "\\-");
  const sections = program.commands.flatMap((command) => [
    `.SS "fieldhop ${roff(`${command.name()} ${command.usage()}`)}"`,
    roff(`To ${command.description()}.`),
    ...command.options.flatMap((
      { flags, description },
    ) => [".TP", `.B ${roff(flags)}`, roff(description)]),
  ]);
  return [
    `.TH FIELDHOP 1 "" "Fieldhop ${program.version()}"`,
    ".SH NAME",
    "fieldhop \\- a mesh router for laptops",
    ".SH SYNOPSIS",
    ".B sudo fieldhop join",
    ".I network",
    ".B \\-\\-passphrase",
    ".SH DESCRIPTION",
    roff(program.description()),
    ".SH COMMANDS",
    ...sections,
    ".SH FILES",
    ".TP",
    "/var/lib/fieldhop",
    "The identity key, the sequence number, the messages and the control socket.",
    ".TP",
    "share/doc/fieldhop",
    "Under the prefix of the installation: the field guide, and every setting in config/fieldhop.toml.",
    "",
  ].join("\n");
}

export function bashCompletion({ commands }: Command): string {
  return `_fieldhop() {
  local words=""
  case "$COMP_CWORD:\${COMP_WORDS[1]}" in
    1:*) words="${commands.map((it) => it.name()).join(" ")}" ;;
${commands.map((it) => `    *:${it.name()}) words="${flagsOf(it).join(" ")}" ;;`).join("\n")}
  esac
  [[ $COMP_CWORD == 1 || $2 == -* ]] && COMPREPLY=($(compgen -W "$words" -- "$2"))
}
complete -o default -F _fieldhop fieldhop
`;
}

export function zshCompletion({ commands }: Command): string {
  return `#compdef fieldhop
if (( CURRENT == 2 )); then compadd ${commands.map((it) => it.name()).join(" ")}
elif [[ $PREFIX != -* ]]; then _files
else
  case $words[2] in
${commands.map((it) => `    ${it.name()}) compadd -- ${flagsOf(it).join(" ")} ;;`).join("\n")}
  esac
fi
`;
}

export function fishCompletion({ commands }: Command): string {
  const quoted = (text: string) => `'${text.replace(/['\\]/g, "\\$&")}'`;
  return commands.flatMap((command) => [
    `complete -c fieldhop -f -n __fish_use_subcommand -a ${command.name()} -d ${
      quoted(command.description())
    }\n`,
    ...command.options.map(({ long, description }) =>
      `complete -c fieldhop -n '__fish_seen_subcommand_from ${command.name()}' -l ${
        long!.slice(2)
      } -d ${quoted(description)}\n`
    ),
  ]).join("");
}
