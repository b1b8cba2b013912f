"""The codes and transport blocks of 5G NR."""
