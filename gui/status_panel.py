"""What the bench is doing, or how the last run ended, in words."""

from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QPlainTextEdit, QVBoxLayout, QWidget

Tone = Literal["plain", "attention", "error"]

_COLOURS: dict[Tone, str] = {"plain": "palette(text)", "attention": "#b36b00", "error": "#d0342c"}


class StatusPanel(QWidget):
    """Both parts show plain text, because file and column names end up in them."""

    def __init__(self) -> None:
        super().__init__()
        self.title = QLabel()
        self.title.setTextFormat(Qt.TextFormat.PlainText)
        self.detail = QPlainTextEdit()
        self.detail.setReadOnly(True)
        self.detail.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.detail.setStyleSheet("background: transparent; border: none;")
        self.detail.document().setDocumentMargin(0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 8, 0, 0)
        layout.addWidget(self.title)
        layout.addWidget(self.detail)

    def say(self, title: str, *paragraphs: str, tone: Tone = "plain") -> None:
        self.title.setText(title)
        self.title.setStyleSheet(f"font-size: 13pt; font-weight: bold; color: {_COLOURS[tone]};")
        self.detail.setPlainText("\n\n".join(filter(None, paragraphs)))
