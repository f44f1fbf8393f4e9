"""Trades as a desk writes them, valued on a stored model: one at a time, or a book from a table."""

from hwlib.book.reading import read_book
from hwlib.book.trades import Trade
from hwlib.book.valuation import Valuation, price_book, price_trade

__all__ = ["Trade", "Valuation", "price_book", "price_trade", "read_book"]
