"""One HTML file that needs no other, with no script in it. All text is escaped here."""

import base64
from collections.abc import Iterable
from html import escape
from urllib.parse import quote

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2430; background: #fff; margin: 0; }
main { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin: 0 0 .3rem; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .6rem; border-bottom: 1px solid #d5dae1; }
nav a { margin-right: 1rem; }
a { color: #24589a; }
img { max-width: 100%; height: auto; }
figure { margin: .8rem 0; display: inline-block; max-width: 100%; vertical-align: top; }
figcaption { color: #525c6b; font-size: .9rem; contain: inline-size; }
pre { background: #f4f6f8; padding: .8rem; overflow-x: auto; font-size: .85rem; }
section > div { overflow-x: auto; }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .8rem; text-align: right; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
th { border-bottom: 1px solid #8a94a3; }
.warning { background: #fff4d6; border-left: 4px solid #c98a00; padding: .5rem .8rem; }
"""


class Page:
    """Sections of text, tables and pictures, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title, self._sections = title, dict[str, list[str]]()

    def section(self, heading: str) -> None:
        self._parts = self._sections.setdefault(heading, [])

    def text(self, text: str, warning: bool = False) -> None:
        self._parts.append(f"""<p{' class="warning"' * warning}>{escape(text)}</p>""")

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def result(self, result: object) -> None:
        """A result as a notebook would show it, or else as it prints."""
        if hasattr(result, "_repr_html_"):
            self._parts.append(result._repr_html_())
        else:
            self.code(str(result))

    def picture(self, png: bytes, caption: str) -> None:
        width = int.from_bytes(png[16:20]) * 4 // 5
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        image = f'<img alt="{escape(caption)}" width="{width}" src="{source}">'
        self._parts.append(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>")

    def links(self, names: Iterable[str]) -> None:
        found = (f'<a href="./{quote(name)}">{escape(name)}</a>' for name in names)
        self._parts.append(f"<p>{', '.join(found)}</p>")

    def __str__(self) -> str:
        title, sections = escape(self._title), list(enumerate(self._sections.items()))
        links = " ".join(f'<a href="#part{k}">{escape(name)}</a>' for k, (name, _) in sections)
        body = "\n".join(
            f'<section id="part{k}"><h2>{escape(name)}</h2>\n{"".join(parts)}</section>'
            for k, (name, parts) in sections
        )
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<link rel="icon" href="data:,"><title>{title}</title><style>{_STYLE}</style></head>\n'
            f"<body><main><h1>{title}</h1><nav>{links}</nav>\n{body}\n</main></body></html>\n"
        )
