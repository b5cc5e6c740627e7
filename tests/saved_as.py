"""A text as editors, shells and mail programs save it."""

FORMS = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "converted twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-16 big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "indented, with no last line end": lambda text: ("\n" + text).replace("\n", " \n\t ").rstrip().encode(),
}
PASTED = {"no-break spaces": lambda text: text.replace(" ", "\xa0").replace("\n", "\n\xa0").encode()}
MAILED = {"quoted": lambda text: ("Voilà la clé :\n" + text).replace("\n", "\n> ").encode("cp1252")}
KEY_FORMS = FORMS | PASTED | MAILED
