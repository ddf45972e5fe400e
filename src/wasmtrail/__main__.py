from wasmtrail.cli import main

main()
