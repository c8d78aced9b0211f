<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>bowline</groupId>
    <artifactId>bowline-parent</artifactId>
    <version>0.2.0</version>
  </parent>

  <artifactId>gc-daemon</artifactId>
  <description>The collector's loop, options and report.</description>

  <dependencies>
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
    </dependency>
    <dependency>
      <groupId>bowline</groupId>
      <artifactId>cache-lmdb</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>bowline</groupId>
      <artifactId>cache-lmdb</artifactId>
      <version>${project.version}</version>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
