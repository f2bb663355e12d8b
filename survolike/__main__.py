from survolike.cli import main

main()
