package bowline.resolver.testing;

import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Signature;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.DNSKEYRecord;
import org.xbill.DNS.DNSOutput;
import org.xbill.DNS.DNSSEC;
import org.xbill.DNS.DSRecord;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.NSECRecord;
import org.xbill.DNS.NSRecord;
import org.xbill.DNS.Name;
import org.xbill.DNS.RRset;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** An authoritative zone with an SOA, signed on demand with NSEC if it has a key. */
public final class MockZone {
  private final Name apex;
  private final List<Record> records = new CopyOnWriteArrayList<>();
  private KeyPair pair;
  private DNSKEYRecord key;
  private volatile Instant inception = Instant.parse("2025-01-01T00:00:00Z");
  private volatile Instant expiry = Instant.parse("2030-01-01T00:00:00Z");

  public MockZone(String apex, String... lines) {
    this.apex = Messages.name(apex);
    add(apex + " 300 SOA ns.invalid. admin.invalid. 1 1 1 1 300", apex + " 3600 NS ns.invalid.");
    add(lines);
  }

  public Name apex() {
    return apex;
  }

  public MockZone add(String... lines) {
    Stream.of(lines).map(Messages::record).forEach(records::add);
    return this;
  }

  public MockZone add(Record record) {
    records.add(record);
    return this;
  }

  public void remove(String owner) {
    records.removeIf(record -> record.getName().subdomain(Messages.name(owner)));
  }

  /** Gives the zone a key. */
  public MockZone signed() {
    try {
      KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
      generator.initialize(256);
      pair = generator.generateKeyPair();
      key =
          new DNSKEYRecord(
              apex, DClass.IN, 3600, 257, 3, DNSSEC.Algorithm.ECDSAP256SHA256, pair.getPublic());
    } catch (GeneralSecurityException | DNSSEC.DNSSECException e) {
      throw new AssertionError(e);
    }
    return add(key);
  }

  public boolean isSigned() {
    return key != null;
  }

  public DSRecord ds() {
    return new DSRecord(apex, DClass.IN, 3600, DNSSEC.Digest.SHA256, key);
  }

  public void startSignaturesAt(Instant start) {
    inception = start;
  }

  public void expireSignaturesAt(Instant end) {
    expiry = end;
  }

  /** A set with its signature, or nothing. */
  public List<Record> set(Name owner, int type) {
    List<Record> set = new ArrayList<>(type == Type.NSEC ? nsec(owner) : unsigned(owner, type));
    if (isSigned() && !set.isEmpty() && (type != Type.NS || owner.equals(apex))) {
      set.add(sign(set));
    }
    return set;
  }

  public Record sign(List<Record> set) {
    try {
      return DNSSEC.sign(new RRset(set), key, pair.getPrivate(), inception, expiry);
    } catch (DNSSEC.DNSSECException e) {
      throw new AssertionError(e);
    }
  }

  /** The data of an RRSIG over one record, which is given in canonical form and is not read. */
  public byte[] sign(Name owner, int type, int ttl, byte[] data) {
    DNSOutput out = new DNSOutput();
    out.writeU16(type);
    out.writeU8(key.getAlgorithm());
    out.writeU8(owner.labels() - 1);
    out.writeU32(ttl);
    out.writeU32(expiry.getEpochSecond());
    out.writeU32(inception.getEpochSecond());
    out.writeU16(key.getFootprint());
    apex.toWireCanonical(out);
    try {
      Signature signature = Signature.getInstance("SHA256withECDSAinP1363Format");
      signature.initSign(pair.getPrivate());
      signature.update(out.toByteArray());
      signature.update(Messages.rawRecord(owner, type, ttl, data));
      out.writeByteArray(signature.sign());
    } catch (GeneralSecurityException e) {
      throw new AssertionError(e);
    }
    return out.toByteArray();
  }

  /** The whole zone as zone-file text. */
  public String text() {
    Set<Record> all = new LinkedHashSet<>();
    for (Name owner : owners()) {
      IntStream.of(typesAt(owner))
          .filter(type -> type != Type.RRSIG)
          .forEach(type -> all.addAll(set(owner, type)));
    }
    all.addAll(records);
    return all.stream().map(record -> record + "\n").collect(Collectors.joining());
  }

  public Message answer(Message query) {
    Name name = query.getQuestion().getName().canonicalize();
    int type = query.getQuestion().getType();
    Message reply = Messages.reply(query, Rcode.NOERROR);
    reply.getHeader().unsetFlag(Flags.RA);
    Name cut = cutAbove(name);
    if (cut != null && !(type == Type.DS && cut.equals(name))) {
      refer(reply, cut);
      return reply;
    }
    reply.getHeader().setFlag(Flags.AA);
    Name encloser = name;
    while (!exists(encloser)) {
      encloser = new Name(encloser, 1);
    }
    Name source = encloser.equals(name) ? name : name.wild(name.labels() - encloser.labels());
    int given = type == Type.ANY && owners().contains(source) ? typesAt(source)[0] : type;
    List<Record> found = set(source, unsigned(source, Type.CNAME).isEmpty() ? given : Type.CNAME);
    found.forEach(record -> reply.addRecord(record.withName(name), Section.ANSWER));
    Set<Name> proofs = new LinkedHashSet<>();
    if (!source.equals(name)) {
      proofs.add(owners().floor(name));
    }
    if (found.isEmpty()) {
      reply.getHeader().setRcode(exists(source) ? Rcode.NOERROR : Rcode.NXDOMAIN);
      addAuthority(reply, set(apex, Type.SOA));
      proofs.add(owners().floor(source));
    }
    proofs.forEach(owner -> addAuthority(reply, set(owner, Type.NSEC)));
    return reply;
  }

  private void refer(Message reply, Name cut) {
    addAuthority(reply, set(cut, Type.NS));
    addAuthority(reply, set(cut, unsigned(cut, Type.DS).isEmpty() ? Type.NSEC : Type.DS));
    for (Record server : unsigned(cut, Type.NS)) {
      unsigned(((NSRecord) server).getTarget(), Type.A)
          .forEach(glue -> reply.addRecord(glue, Section.ADDITIONAL));
    }
  }

  private static void addAuthority(Message reply, List<Record> set) {
    set.forEach(record -> reply.addRecord(record, Section.AUTHORITY));
  }

  private Name cutAbove(Name name) {
    return records.stream()
        .filter(record -> record.getType() == Type.NS)
        .map(Record::getName)
        .filter(owner -> !owner.equals(apex) && name.subdomain(owner))
        .findFirst()
        .orElse(null);
  }

  private boolean exists(Name name) {
    return records.stream().anyMatch(record -> record.getName().subdomain(name));
  }

  private List<Record> unsigned(Name owner, int type) {
    return records.stream()
        .filter(record -> record.getName().equals(owner) && record.getType() == type)
        .toList();
  }

  private TreeSet<Name> owners() {
    return records.stream()
        .map(Record::getName)
        .filter(
            owner ->
                owner.subdomain(apex) && (cutAbove(owner) == null || owner.equals(cutAbove(owner))))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  private int[] typesAt(Name owner) {
    IntStream own =
        records.stream().filter(record -> record.getName().equals(owner)).mapToInt(Record::getType);
    return IntStream.concat(own, IntStream.of(Type.RRSIG, Type.NSEC)).distinct().toArray();
  }

  private List<Record> nsec(Name owner) {
    Name next = Objects.requireNonNullElse(owners().higher(owner), apex);
    return isSigned()
        ? List.of(new NSECRecord(owner, DClass.IN, 300, next, typesAt(owner)))
        : List.of();
  }
}
