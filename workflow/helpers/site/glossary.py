"""Linking the first use of each term on a page to the glossary."""

import re

# Text that must stay as it is: code, formulas, links, headings, options, and a chapter's aims.
_KEPT = re.compile(
    r"(^:::\{admonition\} After this chapter(?s:.*?)^:::$|^```(?s:.*?)^```$|\$\$(?s:.*?)\$\$"
    r"|\$[^$]*\$|(?:\{[\w:]+\})?`[^`]*`|\{\{.*?\}\}|\[[^\]]*\]\(.*?\)|^[#:(|](?! ).*|^#.*)",
    re.M,
)


def terms_in(glossary: str) -> list[str]:
    """The longest first, since one term can hold another."""
    entries = glossary.partition("```{glossary}")[2]
    return sorted(re.findall(r"^(\w.*)\n  ", entries, re.M), key=len, reverse=True)


def linked(texts: list[str], terms: list[str]) -> list[str]:
    """The texts are the parts of one page, in order."""
    words = "|".join("(" + re.escape(term).replace(r"\ ", r"\s") + ")" for term in terms)
    pattern, seen = re.compile(rf"(?<![\w-])(?:{words})s?(?![\w-])", re.I), set()

    def link(match: re.Match[str]) -> str:
        if (term := terms[(match.lastindex or 0) - 1]) in seen:
            return match[0]
        seen.add(term)
        return f"{{term}}`{' '.join(match[0].split())} <{term}>`"

    parts = [enumerate(_KEPT.split(text)) for text in texts]
    return ["".join(p if n % 2 else pattern.sub(link, p) for n, p in part) for part in parts]
