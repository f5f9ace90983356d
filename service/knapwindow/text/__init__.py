"""Text in, hashed terms out: in batches, compiled, and alike in every process."""

from knapwindow.text.folding import count_words
from knapwindow.text.hashing import hash_numbers, hash_strings
from knapwindow.text.llm_tokens import estimate_tokens
from knapwindow.text.tokenizer import Terms, Tokenizer

__all__ = ["Terms", "Tokenizer", "count_words", "estimate_tokens", "hash_numbers", "hash_strings"]
