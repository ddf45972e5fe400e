/* The value of a hexadecimal number, or -1 if it has another character. */
int parse_hex(const unsigned char *text, int length) {
  int value = 0;
  for (int i = 0; i < length; i++) {
    int c = text[i] | 0x20; /* Lower case. */
    if (c >= '0' && c <= '9') value = value * 16 + c - '0';
    else if (c >= 'a' && c <= 'f') value = value * 16 + c - 'a' + 10;
    else return -1;
  }
  return value;
}
