#!/bin/sh
# Builds static binaries, and a Debian package for each Linux one, into dist/.
#
#   cmd/alertnode/packaging/build.sh [VERSION]
#
# TARGETS="linux/amd64" builds fewer, DIST names another directory, and
# MAINTAINER="Name <address>" goes into the packages. It needs Go and dpkg-deb.
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
root=$(cd "$here/../../.." && pwd)
targets=${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}
mkdir -p "${DIST:=$root/dist}"
dist=$(cd "$DIST" && pwd)
cd "$root"

fail() {
	echo "build.sh: $*" >&2
	exit 1
}

# Without a tag, the commit's time comes first, so that a later build is an upgrade.
version=${1:-$(git describe --tags --exact-match --match 'v[0-9]*' 2>/dev/null ||
	TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format='0.0.0+%cd.%h' 2>/dev/null || true)}
version=${version#v}
case $version in
'' | [!0-9]* | *[!0-9A-Za-z.+~-]*) fail "version \"$version\": give one such as 1.2.0" ;;
esac
case $targets in
*linux/*) command -v dpkg-deb >/dev/null || fail "dpkg-deb is missing: install dpkg, or set TARGETS to other systems" ;;
esac

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM
mkdir "$work/out"

put() { # MODE SOURCE DESTINATION
	mkdir -p "$(dirname "$tree/$3")"
	install -m "$1" "$2" "$tree/$3"
}

package() { # BINARY ARCHITECTURE
	tree=$work/$2
	put 755 "$1" usr/bin/alertnode
	put 644 "$here/alertnode.service" lib/systemd/system/alertnode.service
	put 600 "$here/alertnode.default" etc/default/alertnode
	put 644 cmd/alertnode/completion/alertnode.bash usr/share/bash-completion/completions/alertnode
	put 644 cmd/alertnode/completion/alertnode.zsh usr/share/zsh/vendor-completions/_alertnode
	put 644 cmd/alertnode/completion/alertnode.fish usr/share/fish/vendor_completions.d/alertnode.fish
	for script in postinst prerm postrm; do
		put 755 "$here/debian/$script" "DEBIAN/$script"
	done
	mkdir -p "$tree/etc/alertnode" "$tree/usr/share/doc/alertnode"
	for item in README.md LICENSE docs samples; do
		[ ! -e "$item" ] || cp -R "$item" "$tree/usr/share/doc/alertnode/"
	done
	echo /etc/default/alertnode >"$tree/DEBIAN/conffiles"
	# To dpkg, a release candidate sorts before its release only with a tilde.
	cat - "$here/debian/control" >"$tree/DEBIAN/control" <<-END
		Package: alertnode
		Version: $(echo "$version" | tr - '~')
		Architecture: $2
		Maintainer: ${MAINTAINER:-alertnode packager <root@localhost>}
		Installed-Size: $(du -sk "$tree" | cut -f1)
	END
	dpkg-deb --root-owner-group -Zgzip --build "$tree" "$work/out/alertnode_${version}_$2.deb" >/dev/null
}

for target in $targets; do
	os=${target%/*} arch=${target#*/}
	binary=$work/out/alertnode-$version-$os-$arch
	[ "$os" != windows ] || binary=$binary.exe
	echo "building $target" >&2
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath \
		-ldflags "-s -w -X alertnet/internal/version.release=$version" -o "$binary" ./cmd/alertnode
	[ "$os" != linux ] || package "$binary" "$arch"
done

cd "$work/out"
if command -v sha256sum >/dev/null; then sha256sum alertnode*; else shasum -a 256 alertnode*; fi >SHA256SUMS
for file in *; do
	mv "$file" "$dist/"
	echo "$dist/$file"
done
