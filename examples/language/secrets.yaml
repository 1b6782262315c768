# Signs a message with a secret, which is masked wherever it is printed. On a server, the queue declares it.
#   SIGNING_KEY=correct-horse skirret run examples/language/secrets.yaml
name: secrets
tasks:
  - id: sign
    executor: shell
    condition: secrets.SIGNING_KEY != ""
    config:
      command: |
        echo 'Signing with ${secrets.SIGNING_KEY}' >&2
        KEY='${secrets.SIGNING_KEY}' python3 -c '
        import hmac, os
        print(hmac.digest(os.environb[b"KEY"], b"release 2.4", "sha256").hex())'
